"""The bundled scenario modules. Copy one, or import it and vary it."""
