"""Cho and Nakanishi's method: fixed-mechanism inversions in a volume, averaged as moment tensors."""
