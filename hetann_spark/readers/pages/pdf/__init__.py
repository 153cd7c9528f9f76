"""PDF: from the lines on its pages, less what frames them, to its paragraphs."""
