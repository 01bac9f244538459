"""What a circuit is made of and how it hangs together, before anything has a size."""
