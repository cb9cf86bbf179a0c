"""What was loaded, sorted into statements, annotations, rules and settings, and how that changes."""
