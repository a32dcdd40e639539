"""Helpers for pages with a map, in a real browser."""


def watched_page(browser, trouble):
    """Any error or dialog goes into `trouble`."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.on("console", lambda m: m.type in ("error", "warning") and trouble.append(m.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    return page


def column(page, layer, name):
    return page.evaluate(f"Array.from(vertiplan.model('{layer}').data['{name}'])")


def pixel(page, x, y):
    """Where a point of the map is on the screen."""
    box = page.locator("#map").bounding_box()
    return [
        box[axis] + page.evaluate(f"(at) => vertiplan.plotView.frame.{axis}_scale.compute(at)", at)
        for axis, at in zip("xy", (x, y), strict=True)
    ]
