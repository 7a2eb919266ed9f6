"""Values that hold numbers known only at run time."""
