"""Guided source separation, with covariances that change as people move; and dereverberation."""
