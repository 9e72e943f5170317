"""From Whisper's published weights to CTranslate2's, in eight bits. Its own tool needs PyTorch."""

import json
import shutil
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._types import Array

FORMAT_VERSION = 1


def convert(folder: Path, weights: list[Path], target: Path) -> None:
    import ml_dtypes  # noqa: F401  (it gives NumPy the bfloat16 that some models are stored in)
    from ctranslate2.specs import WhisperSpec
    from safetensors.numpy import load_file
    from tokenizers import Tokenizer

    config: dict[str, Any] = {}
    for path in (folder / "config.json", *folder.glob("generation_config.json")):
        config |= json.loads(path.read_bytes())
    stored = {name: x for path in weights for name, x in load_file(path).items()}
    layers, heads = config["decoder_layers"], config["decoder_attention_heads"]
    spec = WhisperSpec(config["encoder_layers"], config["encoder_attention_heads"], layers, heads)
    _Weights(stored).fill(spec)

    numbers = Tokenizer.from_file(str(folder / "tokenizer.json")).get_vocab()
    tokens = sorted(numbers, key=numbers.__getitem__)
    times = range(config["vocab_size"] - len(tokens))
    spec.register_vocabulary([*tokens, *(f"<|{number / 50:.2f}|>" for number in times)])
    spec.config.suppress_ids = config.get("suppress_tokens") or []
    spec.config.suppress_ids_begin = config.get("begin_suppress_tokens") or []
    spec.config.lang_ids = list(
        range(numbers["<|startoftranscript|>"] + 1, numbers["<|translate|>"])
    )
    upper = list(product(range(layers // 2, layers), range(heads)))
    spec.config.alignment_heads = config.get("alignment_heads") or upper
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(target))
    shutil.copyfile(folder / "tokenizer.json", target / "tokenizer.json")


class _Weights:
    def __init__(self, stored: dict[str, Array]) -> None:
        self._stored = stored

    def fill(self, spec: Any) -> None:
        for side in ("encoder", "decoder"):
            part = getattr(spec, side)
            part.position_encodings.encodings = self._take(f"{side}.embed_positions.weight")
            self._norm(part.layer_norm, f"{side}.layer_norm")
            for number, layer in enumerate(part.layer):
                name = f"{side}.layers.{number}"
                self._attention(layer.self_attention, f"{name}.self_attn", "qkv")
                if side == "decoder":
                    self._attention(layer.attention, f"{name}.encoder_attn", "q", "kv")
                self._norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")
                self._linear(layer.ffn.linear_0, f"{name}.fc1")
                self._linear(layer.ffn.linear_1, f"{name}.fc2")
        self._linear(spec.encoder.conv1, "encoder.conv1")
        self._linear(spec.encoder.conv2, "encoder.conv2")
        embeddings = self._take("decoder.embed_tokens.weight")
        spec.decoder.embeddings.weight = spec.decoder.projection.weight = embeddings

    def _attention(self, spec: Any, name: str, *groups: str) -> None:
        """Each of the ``groups`` of projections becomes one layer."""
        self._norm(spec.layer_norm, f"{name}_layer_norm")
        for linear, group in zip(spec.linear, (*groups, ["out"]), strict=True):
            self._linear(linear, *(f"{name}.{kind}_proj" for kind in group))

    def _linear(self, spec: Any, *names: str) -> None:
        weights = [self._take(f"{name}.weight") for name in names]
        none = np.zeros(len(weights[0]), np.float32)  # keys have no bias
        biases = [none if name.endswith("k_proj") else self._take(f"{name}.bias") for name in names]
        spec.weight, spec.bias = np.concatenate(weights), np.concatenate(biases)

    def _norm(self, spec: Any, name: str) -> None:
        spec.gamma, spec.beta = self._take(f"{name}.weight"), self._take(f"{name}.bias")

    def _take(self, name: str) -> Array:
        return self._stored.pop(f"model.{name}").astype(np.float32, copy=False)
