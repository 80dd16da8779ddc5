"""Build C, from context-dependent models to phones."""

from parts import Parts, script

if __name__ == "__main__":
    script("C", Parts.context, __doc__)()
