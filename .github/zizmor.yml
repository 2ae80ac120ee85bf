# Actions are named by their release tags, and the container by Debian's release.
rules:
  unpinned-uses:
    config:
      policies:
        "*": ref-pin
  unpinned-images:
    disable: true
