INSERT DATA { :yuki a :Official {| ctx:from 2021 ; ctx:source :Register |} }
