"""Poles, growth rates and thresholds of oscillation, of spheres and circuits."""
