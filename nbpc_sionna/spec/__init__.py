"""The description of a link: `LinkSpec`, its parts, its energy and its hash. It needs no framework."""
