"""Earth models, the map frame, moment tensors, fault meshes and the finite source."""
