"""What hospital carts, Holter recorders and laboratories write. These are only read.

No reader here takes a patient's name, ID or birth date, so no output can hold one.
"""
