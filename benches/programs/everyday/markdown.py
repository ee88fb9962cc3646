import sys


def mark(sign, tag, text):
    return "".join(f"<{tag}>{part}</{tag}>" if i % 2 else part for i, part in enumerate(text.split(sign)))


def inline(text):
    return mark("`", "code", mark("*", "em", text.replace("&", "&amp;").replace("<", "&lt;")))


page, in_list = [], False
for line in sys.stdin.read().splitlines():
    is_item = line.startswith("- ")
    if is_item != in_list:
        page.append("<ul>\n" if is_item else "</ul>\n")
    in_list = is_item
    if line.startswith("# "):
        page.append("<h1>" + inline(line[2:]) + "</h1>\n")
    elif is_item:
        page.append("<li>" + inline(line[2:]) + "</li>\n")
    elif line:
        page.append("<p>" + inline(line.strip()) + "</p>\n")
sys.stdout.write("".join(page))
