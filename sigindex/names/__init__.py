"""Printed names: reading the print around a signature, telling the name in it, and comparing names."""
