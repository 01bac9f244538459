"""The pieces of `sphere.solve`: truncation, batches, and the line with its junctions."""
