"""What a solved sphere tells: efficiencies, matrices and fields."""
