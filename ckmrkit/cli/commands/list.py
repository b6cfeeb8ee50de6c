"""`ckmrkit list`."""


def command() -> None:
    """Show the scenarios, steps, backends and the rest that are installed, and who offers each."""
    from collections import Counter

    from ckmrkit import registry

    for kind in registry.KINDS:
        offers = registry.offers(kind)
        times = Counter(offer.name for offer in offers)
        width = max(map(len, times), default=0)
        print(f"{kind.capitalize()}s")
        for offer in offers:
            clash = "  (clash: the name is offered twice)" * (times[offer.name] > 1)
            print(f"  {offer.name:<{width}}  from {offer.owner}{clash}")
    for plugin, reason in registry.failures.items():
        print(f"Failed to load: {plugin}: {reason}")
