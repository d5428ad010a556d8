gate entangle a, b { h a; cx a, b; }
