"""Each method's mathematics on one finite signal, in its paper's words."""
