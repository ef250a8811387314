def test_a_warning_is_published_and_logged_once_though_the_daemon_is_killed(site):
    asked = {"order": "Q", "duration": 5, "due": "2040-01-01", "scrap": 1}
    site.start()
    site.floor.send("order.quote", id="first", **asked)
    warning = site.floor.nth("warning", 1)
    assert (warning["event"], warning["id"], warning["reason"].partition(":")[0]) == ("order.quote", "first", "scrap")
    site.logged("order.quote: scrap:")
    site.kill()
    site.start()
    site.floor.send("order.quote", id="second", **asked)
    site.floor.send("clock.tick", id="last", scrap=1)
    site.logged("clock.tick: scrap:")
    assert site.log.count("order.quote: scrap:") == 1
