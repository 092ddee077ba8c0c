"""With the real default models, which are downloaded once."""

import json
import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from sklearn.datasets import load_sample_images

from tlrr import embed
from tlrr._cli import main
from tlrr._io import Request
from tlrr._io.encoders import embed_texts
from tlrr.embed import _encoders, _prompts

needs_extra = pytest.mark.skipif(not find_spec("sentence_transformers"), reason="needs tlrr[embed]")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TLRR_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(_encoders, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"tlrr\[embed\]"):
        embed.texts(["a"])


@needs_extra
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_without_pytorch_the_vectors_and_remarks_are_the_same(monkeypatch):
    texts = [
        "a",
        "Mÿ CARD is [MASK]\tlost!",
        "word " * 254,
        "word " * 255,
        "我的卡 🙂",
        "🙂🙂",
        "the fee is high",
    ]
    monkeypatch.setattr(_encoders, "_may_have_gpu", lambda: True)
    heavy = _encoders.TextEncoder(embed.TEXT_MODEL)
    heavy.expect(10**6)
    expected = heavy.encode(texts)
    monkeypatch.setattr(_encoders, "_has_pytorch", lambda: False)
    monkeypatch.setitem(sys.modules, "sentence_transformers", None)
    light = _encoders.TextEncoder(shutil.copytree(heavy.folder, "copy"))
    light.expect(10**6)
    assert light.fingerprint == heavy.fingerprint
    for (vector, remark), (theirs, their_remark) in zip(light.encode(texts), expected, strict=True):
        assert_allclose(vector / np.linalg.norm(vector), theirs, atol=1e-5)
        assert remark == their_remark
    Path("copy/1_Pooling/config.json").write_text('{"pooling_mode_cls_token": true}')
    with pytest.raises(ImportError, match=r"tlrr\[embed\]"):
        embed.texts(["a"], "copy")


@needs_extra
def test_offline(monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", "empty")
    with pytest.raises(OSError, match="--embed FOLDER"):
        embed.texts(["a"])


@needs_extra
def test_texts_match_the_library_and_are_cached_with_their_notes(monkeypatch):
    from sentence_transformers import SentenceTransformer

    texts = ["My card is lost", None, "word " * 9000, "Я потерял карту"]
    results = []
    for _ in range(2):
        with pytest.warns(UserWarning, match="1 text, from sample") as notes:
            results.append(embed.texts(texts))
        assert all(word in str([note.message for note in notes]) for word in ("empty", "longer", "English"))
        monkeypatch.setattr(_encoders.TextEncoder, "encode", None)
    assert_array_equal(*results)
    model = SentenceTransformer(str(_encoders.TextEncoder(embed.TEXT_MODEL).folder))
    assert_allclose(results[0][[0, 2, 3]], model.encode([texts[0], *texts[2:]]), atol=1e-5)
    assert not results[0][1].any()


@needs_extra
def test_a_models_own_code_is_not_run():
    shutil.copytree(_encoders.TextEncoder(embed.TEXT_MODEL).folder, "model")
    Path("model/own.py").write_text("open('ran', 'w')\nclass Module: pass\n")
    Path("model/modules.json").write_text(
        json.dumps([{"idx": 0, "name": "0", "path": "", "type": "own.Module"}])
    )
    with pytest.raises(ValueError, match="no code of its own"):
        embed.texts(["a"], "model")
    assert not Path("ran").exists()


@needs_extra
def test_raw_texts_are_grouped_and_predicted(capsys):
    Path("t.csv").write_text(
        "age,text,intent\n1.5,I lost my card,card\n90,My card was stolen,\n"
        "90,What is the euro exchange rate?,rates\n1.5,How many dollars is one pound?,\n"
    )
    Path("new.csv").write_text("text\nSomeone stole my card\n")
    flags = ["--text-column=text", "--label-column=intent", "--clusters=2", "--save=m"]
    assert main(["cluster", "t.csv", "--columns=text", *flags]) == 0
    assert main(["predict", "m", "new.csv"]) == 0
    clusters = [line.split(",")[1] for line in capsys.readouterr().out.splitlines()]
    assert clusters == ["cluster", "card", "card", "rates", "rates", "cluster", "card"]


@needs_extra
def test_texts_and_numbers_are_two_views(capsys):
    texts, kinds = ["I lost my card", "What is the exchange rate?"], np.arange(40) % 4
    cells = [*(texts[kind // 2] + "!" * (row // 4) for row, kind in enumerate(kinds[:39])), ""]
    rows = [f"{cells[i]},{kind % 2 * 50 + i / 10},{kind if i < 16 else ''}" for i, kind in enumerate(kinds)]
    Path("t.csv").write_text("\n".join(["text,amount,kind", *rows]))
    assert (
        main(["cluster", "t.csv", "--text-column=text", "--label-column=kind", "--clusters=4", "--save=m"])
        == 0
    )
    out, err = capsys.readouterr()
    assert re.search(r"view weights: column 'text' 0\.\d+, column 'amount' 0\.", err)
    clusters = [int(line.split(",")[1]) for line in out.splitlines()[1:]]
    assert clusters[:39] == list(kinds[:39])
    assert clusters[39] in (1, 3)  # it has only an amount
    Path("new.csv").write_text("amount,text\n51,I lost my card!\n")
    assert main(["predict", "m", "new.csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("0,1,")


@needs_extra
def test_raw_photos_are_grouped_and_predicted(capsys):
    for name, pixels in zip(("temple", "flower"), load_sample_images().images, strict=True):
        Path("p", name).mkdir(parents=True)
        Image.fromarray(pixels).save(f"p/{name}/0.jpg")
        Image.fromarray(np.fliplr(pixels)).save(f"p/{name}.jpg")
    Image.fromarray(pixels[40:, 60:]).save("new.png")
    Path("p/broken.jpg").write_text("not a photo")
    assert main(["cluster", "p", "--embed", "--clusters=2", "--save=m"]) == 0
    assert main(["predict", "m", "new.png"]) == 0
    clusters = dict(line.split(",")[:2] for line in capsys.readouterr().out.splitlines())
    assert [clusters[name] for name in ("temple.jpg", "flower.jpg", "new.png", "broken.jpg")] == [
        "temple",
        "flower",
        "flower",
        "",
    ]


def copy_of_default(folder="model"):
    return Path(shutil.copytree(_encoders.TextEncoder(embed.TEXT_MODEL).folder, folder))


@needs_extra
@pytest.mark.parametrize("lost", ["tokenizer.json vocab.txt", "1_Pooling/config.json", "modules.json"])
def test_an_incomplete_folder_is_refused(lost):
    folder = copy_of_default()
    for name in lost.split():
        (folder / name).unlink()
    with pytest.raises(ValueError, match=f"lacks .*{lost.split()[0]}"):
        embed.texts(["a"], folder)


@needs_extra
def test_a_partial_download_is_completed_and_then_needs_no_connection(monkeypatch, tmp_path):
    from huggingface_hub import hf_hub_download

    whole = _encoders.TextEncoder(embed.TEXT_MODEL)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "hub"))
    shutil.copy(whole.folder / "model.safetensors", Path(hf_hub_download(whole.name, "config.json")).parent)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    with pytest.raises(OSError, match="incomplete in the cache"):
        _encoders.TextEncoder(whole.name)
    for is_offline in (False, True):
        monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", is_offline)
        assert _encoders.TextEncoder(whole.name).digest == whole.digest


@needs_extra
def test_a_saved_model_keeps_its_prompt_and_knows_its_encoder():
    plain, record = embed_texts(["query: red", "red"], Request())
    folder = copy_of_default()
    (folder / "README.md").write_text('Start each text with "query: " or "passage: ".')
    with pytest.warns(UserWarning, match="the prompt 'query: '"):
        assert_allclose(embed_texts(["red"], Request(embed="model"))[0], plain[:1], atol=1e-5)
    for reading in (record, {"encoder": "model"}):
        assert_allclose(
            embed_texts(["red"], Request(embed="model", reading=reading))[0], plain[1:], atol=1e-5
        )
    with (folder / "model.safetensors").open("r+b") as file:
        file.seek(10**6)
        file.write(b"other")
    with pytest.raises(ValueError, match="have changed"):
        embed_texts(["red"], Request(embed="model", reading=record))


def test_prompts_from_a_name_and_from_settings(tmp_path):
    assert _prompts.asked_prompt(tmp_path, "/models/multilingual-e5-base") == "query: "
    assert _prompts.asked_prompt(tmp_path, "/e5/base5") == ""
    Path("config_sentence_transformers.json").write_text('{"prompts": {"query": "q ", "Clustering": "c "}}')
    assert _prompts.asked_prompt(tmp_path, "e5") == "c "


@needs_extra
def test_a_static_model_and_texts_that_cannot_be_read():
    from sentence_transformers import SentenceTransformer
    from sentence_transformers.sentence_transformer.modules import StaticEmbedding
    from tokenizers import Tokenizer

    words = Tokenizer.from_file(str(_encoders.TextEncoder(embed.TEXT_MODEL).folder / "tokenizer.json"))
    table = np.random.default_rng(0).random((words.get_vocab_size(), 4), np.float32)
    SentenceTransformer(modules=[StaticEmbedding(words, table)]).save("static", create_model_card=False)
    for model in (embed.TEXT_MODEL, "static"):
        with pytest.warns(UserWarning, match="1 text, from sample 2: mostly characters"):
            vectors = embed.texts(["red", "good work 👍", "🚲🚲!!!"], model)
    red = table[words.token_to_id("red")]
    assert_allclose(vectors[0], red / np.linalg.norm(red), atol=1e-6)


@needs_extra
def test_photos_take_the_device_of_texts_and_a_thin_one_is_cropped(monkeypatch):
    Image.new("RGB", (2, 30000), "blue").save("line.png")
    with pytest.warns(UserWarning, match="only the middle"):
        assert embed.images(["line.png"]).any()
    monkeypatch.setattr("sentence_transformers.util.get_device_name", lambda: "meta")
    assert _encoders.ImageEncoder(embed.IMAGE_MODEL)._parts[1].device.type == "meta"
