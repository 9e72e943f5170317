"""The paper's stages: active bins, IVA, completion and images; and what refines them."""
