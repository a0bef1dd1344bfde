"""The summary, the verdict, the shared figures and the pages."""
