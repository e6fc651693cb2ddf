"""The study of an assessed stock: the fit, the reference points and the projection."""
