"""Links carry a device's bytes. They know nothing of what the bytes mean."""
