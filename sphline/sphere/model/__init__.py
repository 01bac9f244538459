"""What a user describes: the parts of a sphere, its sources, and the sections of its line."""
