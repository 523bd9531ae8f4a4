"""The engine's side of plugins: finds them, makes them from a spec, and checks what they return."""
