"""Build G, the language model or grammar."""

from parts import Parts, script

if __name__ == "__main__":
    script("G", Parts.grammar, __doc__)()
