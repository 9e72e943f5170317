"""The page on which a folder of results is heard, corrected and finished."""
