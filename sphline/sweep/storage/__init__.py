"""The folder from which a sweep resumes, and what makes two sweeps the same."""
