"""The stages of an assessment: the attacks, and then the remedies."""
