"""Reads a report's page as a list of its tags and one of its texts."""

from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source, self.tags, self.texts = path.read_text("utf-8"), [], []
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts += [data.strip()] * bool(data.strip())

    def after(self, text, count, start=0):
        return self.texts[self.texts.index(text, start) + 1 :][:count]

    def part(self, first, last):
        """The texts from one to the next of another."""
        start = self.texts.index(first)
        return self.texts[start : self.texts.index(last, start)]

    @property
    def figures(self):
        return [attributes["id"] for tag, attributes in self.tags if tag == "figure"]
