"""The zeros of analytic functions in rectangles: counted first, and then refined. No physics."""
