"""Build L, from phones to words, with optional silence and disambiguation symbols."""

from parts import Parts, script

if __name__ == "__main__":
    script("L", Parts.lexicon, __doc__)()
