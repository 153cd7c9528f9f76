"""The judge of pairs of sentences: is each side a whole translation of the other?"""
