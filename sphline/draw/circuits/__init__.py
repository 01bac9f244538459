"""The layout of any circuit, in layers from left to right. `layout` lists the steps."""
