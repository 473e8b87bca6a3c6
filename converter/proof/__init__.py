"""The `/source` group, with which an output proves itself whole. Its form is described in docs/data-model.md."""
