"""The control `bipc-paper`: the published recipe, as strong as its text allows."""
