"""What hospital carts, Holter recorders and laboratories write. These are only read.

No reader here takes a patient's name or birth date, and no writer the patient's ID.
"""
