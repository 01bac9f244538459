"""How parts are joined: `Circuit`, its frozen form, and its faults."""
