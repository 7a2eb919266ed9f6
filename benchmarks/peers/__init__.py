"""The algorithms of particle.dvl and saddle.dvl in other systems, to compare against.

Nothing is imported here, so a peer that is not installed does not stop the others.
"""
