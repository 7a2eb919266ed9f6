"""The tower of numbers, the one table of derivative rules, and their lifting over structures."""
