"""The equations of an undriven model: a determinant at complex frequency, or one period in time."""
