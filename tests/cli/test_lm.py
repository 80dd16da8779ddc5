from hsmm_fst.formats.arpa import read_arpa


def build(cli, folder, text, *flags):
    (folder / "text").write_text(text)
    assert cli("lm", folder / "text", "--out", folder / "lm", *flags).status == 0
    return (folder / "lm").read_text()


def test_ids_are_not_words(cli, tmp_path):
    with_ids = build(cli, tmp_path, "u a b\nv b\n", "--order", 2)
    assert build(cli, tmp_path, "a b\nb\n", "--order", 2, "--no-ids") == with_ids
    assert read_arpa(tmp_path / "lm").counts == [4, 4]


def test_a_lexicon_gives_the_words_and_their_spelling(cli, tmp_path):
    (tmp_path / "lexicon").write_text("yes Y\nno N\nS EH S\n")
    expected = build(cli, tmp_path, "u yes no <unk>\n", "--lexicon", tmp_path / "lexicon")
    assert (
        build(cli, tmp_path, "u <s> Yes, NO! what </s>\n", "--lexicon", tmp_path / "lexicon")
        == expected
    )
    assert read_arpa(tmp_path / "lm").words == ("<s>", "</s>", "<unk>", "S", "no", "yes")


def test_pairs(cli, tmp_path):
    assert "\n0\t<s> a\n0\ta b\n0\tb </s>\n" in build(cli, tmp_path, "u a b\n", "--pairs")


def test_an_empty_text_writes_nothing(cli, tmp_path):
    (tmp_path / "text").write_text("u\n")
    result = cli("lm", tmp_path / "text", "--out", tmp_path / "lm")
    assert result.status == 1 and "no words" in result.err
    assert not (tmp_path / "lm").exists()
