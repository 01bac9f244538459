"""What every layer needs: errors, immutable values, units and display."""
