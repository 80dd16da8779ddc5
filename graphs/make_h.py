"""Build H, from frames to context-dependent models, with duration costs on its arcs."""

from parts import Parts, script

if __name__ == "__main__":
    script("H", Parts.topology, __doc__)()
