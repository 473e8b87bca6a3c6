def formats() -> list[None]:
    return []
