"""What is built around the library. A Pipeline needs nothing in this folder."""
