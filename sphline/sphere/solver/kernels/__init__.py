"""The compiled steps of the method."""
